package dev.trieway.config;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;

/** An entry of {@code routes}, and where it stands. */
public record InlineRoute(Route route, Place place) {}
