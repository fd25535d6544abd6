/** The bytes and lines of an input: compression, encodings, limits and progress. */
@NullMarked
package dev.trieway.config.input;

import org.jspecify.annotations.NullMarked;
