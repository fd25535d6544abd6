/** Throw-away network namespaces for the tests, the benchmarks and {@code demo --lab}. */
@NullMarked
package dev.trieway.forwarder.lab;

import org.jspecify.annotations.NullMarked;
