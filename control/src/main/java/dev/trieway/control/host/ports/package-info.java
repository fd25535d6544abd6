/**
 * Keeps a port in step with its interface's addresses and neighbours, and stops Linux forwarding on
 * it.
 */
@NullMarked
package dev.trieway.control.host.ports;

import org.jspecify.annotations.NullMarked;
