package dev.trieway.config;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;

/** A route written in the config itself, and where it stands. */
public record InlineRoute(Route route, Place place) {}
