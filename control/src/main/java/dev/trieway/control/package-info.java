/** Route selection, the control thread, route sources, saved state and the trieway command. */
@NullMarked
package dev.trieway.control;

import org.jspecify.annotations.NullMarked;
