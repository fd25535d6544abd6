/** Next hops: whether they live, what they resolve to, and the path lists that routes share. */
@NullMarked
package dev.trieway.control.routing.nexthop;

import org.jspecify.annotations.NullMarked;
