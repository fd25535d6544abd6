/** The cases of {@code bench forward} that measure the kernel path. */
@NullMarked
package dev.trieway.bench.kernel;

import org.jspecify.annotations.NullMarked;
