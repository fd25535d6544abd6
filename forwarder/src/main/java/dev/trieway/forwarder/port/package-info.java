/** What a kind of port implements, and the batches in which packets cross it. */
@NullMarked
package dev.trieway.forwarder.port;

import org.jspecify.annotations.NullMarked;
