/** The JMH benchmarks, which run in JVMs of their own and take turns when told. */
@NullMarked
package dev.trieway.bench.fib.jmh;

import org.jspecify.annotations.NullMarked;
