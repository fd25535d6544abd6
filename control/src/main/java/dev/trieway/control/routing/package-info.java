/** Route selection, what add, replace and delete mean, and the FIBs that follow. */
@NullMarked
package dev.trieway.control.routing;

import org.jspecify.annotations.NullMarked;
