/** A capture file through a config, offline. */
@NullMarked
package dev.trieway.control.replay;

import org.jspecify.annotations.NullMarked;
