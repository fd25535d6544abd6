/** The cases of {@code bench control}: loading a table, and bans. */
@NullMarked
package dev.trieway.bench.control;

import org.jspecify.annotations.NullMarked;
