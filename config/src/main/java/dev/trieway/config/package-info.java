/** Turns TOML into checked values, and route files into streams of routes. */
@NullMarked
package dev.trieway.config;

import org.jspecify.annotations.NullMarked;
