/** {@code trieway demo --lab}: real Linux hosts in namespaces, with a router between them. */
@NullMarked
package dev.trieway.control.tools.lab;

import org.jspecify.annotations.NullMarked;
