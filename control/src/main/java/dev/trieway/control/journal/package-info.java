/** The file that carries the operator's changes over a restart. It only stores them. */
@NullMarked
package dev.trieway.control.journal;

import org.jspecify.annotations.NullMarked;
