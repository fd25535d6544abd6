/** The operator's changes at run time, and the journal that carries them over a restart. */
@NullMarked
package dev.trieway.control.state;

import org.jspecify.annotations.NullMarked;
