/**
 * A small typed language for XDP programs, so that the router needs no compiler to make them. Start
 * at {@link dev.trieway.forwarder.bpf.Code}.
 */
@NullMarked
package dev.trieway.forwarder.bpf;

import org.jspecify.annotations.NullMarked;
