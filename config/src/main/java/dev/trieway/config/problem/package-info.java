/** What is wrong with an input and where, in words that are safe to print. */
@NullMarked
package dev.trieway.config.problem;

import org.jspecify.annotations.NullMarked;
