/** A capture file through a config, offline. */
@NullMarked
package dev.trieway.control.tools.replay;

import org.jspecify.annotations.NullMarked;
