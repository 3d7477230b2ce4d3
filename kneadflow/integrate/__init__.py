"""The Taylor integrator: from equations to vector code, and from the saddle to a word."""
