/** The wiring of a router from its config, and the commands that check, run and reload it. */
@NullMarked
package dev.trieway.control.router;

import org.jspecify.annotations.NullMarked;
