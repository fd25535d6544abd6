/**
 * The kernel path: an XDP program that forwards ordinary packets from the tables that the Java loop
 * reads. {@link dev.trieway.forwarder.kernel.Program} writes it, in steps that have the names of
 * the loop's. It gives the general path's result or hands the frame over unchanged.
 */
@NullMarked
package dev.trieway.forwarder.kernel;

import org.jspecify.annotations.NullMarked;
