/** What Linux has decided for single connections, in a table that the kernel's program reads. */
@NullMarked
package dev.trieway.forwarder.flow;

import org.jspecify.annotations.NullMarked;
