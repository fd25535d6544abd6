/** The offline table and the input of {@code trieway lookup}. */
@NullMarked
package dev.trieway.control.tools.lookup;

import org.jspecify.annotations.NullMarked;
