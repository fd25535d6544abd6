/** Counters and health, for people, scripts and Prometheus. */
@NullMarked
package dev.trieway.control.metrics;

import org.jspecify.annotations.NullMarked;
