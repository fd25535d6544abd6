/** What commands can ask of a router, and its answers. */
@NullMarked
package dev.trieway.control.admin.handler;

import org.jspecify.annotations.NullMarked;
