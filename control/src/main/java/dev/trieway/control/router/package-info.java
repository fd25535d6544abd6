/** The wiring of a router from its config, and its reloads. */
@NullMarked
package dev.trieway.control.router;

import org.jspecify.annotations.NullMarked;
