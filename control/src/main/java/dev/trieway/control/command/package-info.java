/** Every command, and the text that it prints for people. */
@NullMarked
package dev.trieway.control.command;

import org.jspecify.annotations.NullMarked;
