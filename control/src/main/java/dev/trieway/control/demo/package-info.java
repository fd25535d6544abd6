/** The demo: a router, its traffic and an independent check of every packet. */
@NullMarked
package dev.trieway.control.demo;

import org.jspecify.annotations.NullMarked;
