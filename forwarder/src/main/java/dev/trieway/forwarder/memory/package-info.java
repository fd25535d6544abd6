/** Access to native memory. */
@NullMarked
package dev.trieway.forwarder.memory;

import org.jspecify.annotations.NullMarked;
