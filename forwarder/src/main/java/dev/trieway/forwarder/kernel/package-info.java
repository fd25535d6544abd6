/**
 * The kernel path: an XDP program that forwards ordinary packets using the same tables as the Java
 * loop. {@link dev.trieway.forwarder.kernel.Program} generates it, in steps that are named after
 * the loop's. It gives the general path's result, or hands the frame over unchanged.
 */
@NullMarked
package dev.trieway.forwarder.kernel;

import org.jspecify.annotations.NullMarked;
