/** Descriptors that carry raw frames, and the queue that serves one on a worker's event loop. */
@NullMarked
package dev.trieway.forwarder.port.raw;

import org.jspecify.annotations.NullMarked;
