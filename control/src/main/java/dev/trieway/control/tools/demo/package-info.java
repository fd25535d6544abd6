/** The demo: a router, its traffic and an independent check of every packet. */
@NullMarked
package dev.trieway.control.tools.demo;

import org.jspecify.annotations.NullMarked;
