/** What {@code trieway check} and {@code init} find out about a host before a router starts. */
@NullMarked
package dev.trieway.control.host.check;

import org.jspecify.annotations.NullMarked;
