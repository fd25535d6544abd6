/** A real router to measure: its namespaces, addresses, config, process and feed of routes. */
@NullMarked
package dev.trieway.bench.router;

import org.jspecify.annotations.NullMarked;
