/**
 * Path lists, neighbours and ports, as flat records off the heap. Control writes them, and the Java
 * loop and the XDP program read the same bytes.
 */
@NullMarked
package dev.trieway.forwarder.table;

import org.jspecify.annotations.NullMarked;
