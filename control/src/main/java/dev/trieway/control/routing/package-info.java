/** Route selection: the routes of every source, and the FIBs that follow from them. */
@NullMarked
package dev.trieway.control.routing;

import org.jspecify.annotations.NullMarked;
