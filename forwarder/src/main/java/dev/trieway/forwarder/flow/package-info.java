/** Linux's decisions for single connections, cached in a table that the XDP program reads. */
@NullMarked
package dev.trieway.forwarder.flow;

import org.jspecify.annotations.NullMarked;
