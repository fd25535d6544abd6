package dev.trieway.config;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;

/** A route written in the config itself, with its line. */
public record InlineRoute(Route route, Place place) {}
