/**
 * Compiles Linux's firewall and routing rules for the forwarder. A packet gets a verdict only if
 * that is certain. {@code Ruleset} reads the rules, {@code RuleReader} turns each into statements,
 * {@code ChainLayout} compiles a chain of them, and {@code FirewallCompiler} does that for each
 * hook in order.
 */
@NullMarked
package dev.trieway.control.firewall;

import org.jspecify.annotations.NullMarked;
