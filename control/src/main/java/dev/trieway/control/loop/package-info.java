/** The control thread: the only writer of routes and next hops. */
@NullMarked
package dev.trieway.control.loop;

import org.jspecify.annotations.NullMarked;
