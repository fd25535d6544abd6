/** What every benchmark shares: case selection, alternating rounds, child processes, cleanup. */
@NullMarked
package dev.trieway.bench.run;

import org.jspecify.annotations.NullMarked;
