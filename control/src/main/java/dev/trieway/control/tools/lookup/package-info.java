/** The table and the answers of {@code trieway lookup}, which needs no router. */
@NullMarked
package dev.trieway.control.tools.lookup;

import org.jspecify.annotations.NullMarked;
