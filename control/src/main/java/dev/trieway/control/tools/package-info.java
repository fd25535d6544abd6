/** Programs around the router. A running router uses none of them. */
@NullMarked
package dev.trieway.control.tools;

import org.jspecify.annotations.NullMarked;
