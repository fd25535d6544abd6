/** The admin socket, through which commands talk to a running router. */
@NullMarked
package dev.trieway.control.admin;

import org.jspecify.annotations.NullMarked;
