# Each formula is valid in C too. The first variable is the observable. `step` and `time` are the reference's: it waits
# for that time, and then looks for as long again. The ranges lie around the values that the source names.

# Neurons and bursters
fitzhugh_nagumo:  # FitzHugh 1961
  {equations: {v: v - v*v*v/3 - w + I, w: e*(v + 0.7 - 0.8*w)}, ranges: {I: [0, 2], e: [0.02, 0.2]}, start: [0.1, 0], step: 0.05, time: 20000}
fitzhugh_rinzel:  # Rinzel 1987
  equations: {v: v - v*v*v/3 - w + y + I, w: 0.08*(0.7 + v - 0.8*w), y: mu*(c - v - y)}
  ranges: {I: [0.2, 0.5], c: [-0.9, -0.5], mu: [0.001, 0.003]}
  start: [-1, -0.5, 0]
  step: 0.1
  time: 150000
morris_lecar:  # Rinzel and Ermentrout 1989
  equations:
    V: (I - 2*(V + 60) - 8*w*(V + 84) - 2.2*(1 + tanh((V + 1.2)/18))*(V - 120))/20
    w: phi*cosh((V - 2)/60)*(0.5*(1 + tanh((V - 2)/30)) - w)
  ranges: {I: [70, 240], phi: [0.02, 0.06]}
  start: [-20, 0.1]
  step: 0.2
  time: 20000
sherman:  # Sherman, Rinzel and Keizer 1988, as Sherman and Rinzel 1992 reduce it
  equations:
    V: (-3.6*(V - 25)/(1 + exp((-20 - V)/12)) - 10*n*(V + 75) - 4*s*(V + 75))/0.02
    n: 0.93*(1/(1 + exp((-16 - V)/5.6)) - n)/0.02
    s: (1/(1 + exp((Vs - V)/10)) - s)/tau
  ranges: {Vs: [-42, -32], tau: [5, 15]}
  start: [-50, 0.002, 0.18]
  step: 0.0007
  time: 300
wilson_cowan:  # Wilson and Cowan 1972
  equations: {E: -E + 1/(1 + exp(-(10*E - 10*H + p))), H: -H + 1/(1 + exp(-(10*E + 2*H + q)))}
  ranges: {p: [-4, 4], q: [-9, -3]}
  start: [0.2, 0.1]
  step: 0.04
  time: 3000
koper:  # Koper 1995, with mixed-mode oscillations
  {equations: {x: (k*y - x*x*x + 3*x - l)/0.1, y: x - 2*y + z, z: y - z}, ranges: {k: [-12, -8], l: [-8.5, -6.5]}, start: [0.1, 0, 0], step: 0.004, time: 4000}

# Slow-fast maps, and other maps
chialvo:  # Chialvo 1995
  {map: {x: x*x*exp(y - x) + k, y: 0.89*y - b*x + 0.28}, ranges: {k: [0.01, 0.1], b: [0.15, 0.6]}, start: [1, 1], time: 200000}
courbage:  # Courbage, Nekorkin and Vdovin 2007, in its smooth form
  {map: {x: x + x*(x - 0.1)*(1 - x) - y, y: y + e*(x - J)}, ranges: {J: [0.02, 0.2], e: [0.001, 0.01]}, start: [0.3, 0], time: 400000}
tanh_neuron:  # Kuva and others 2001
  {map: {x: tanh((x - 0.6*y + z)/T), y: x, z: 0.999*z - 0.001*(x - R)}, ranges: {T: [0.25, 0.45], R: [-0.8, -0.1]}, start: [0.5, 0, 0], time: 400000}
ikeda:  # Ikeda 1979; Hammel, Jones and Moloney 1985
  map:
    x: 1 + u*(x*cos(0.4 - p/(1 + x*x + y*y)) - y*sin(0.4 - p/(1 + x*x + y*y)))
    y: u*(x*sin(0.4 - p/(1 + x*x + y*y)) + y*cos(0.4 - p/(1 + x*x + y*y)))
  ranges: {u: [0.3, 0.89], p: [5, 6]}
  start: [0.1, 0.1]
  time: 100000
tinkerbell:  # Nusse and Yorke 1998
  {map: {x: x*x - y*y + a*x - 0.6013*y, y: 2*x*y + 2*x + d*y}, ranges: {a: [0.3, 0.9], d: [0.3, 0.5]}, start: [-0.72, -0.64], time: 200000}
delayed_logistic:  # Aronson, Chory, Hall and McGehee 1982
  {map: {x: r*x*(1 - y), y: x}, ranges: {r: [1.8, 2.27]}, start: [0.4, 0.3], time: 200000}
burgers:  # Whitehead and MacDonald 1984
  {map: {x: a*x - y*y, y: b*y + x*y}, ranges: {a: [0.6, 0.8], b: [1.3, 1.75]}, start: [-0.1, 0.1], time: 200000}
host_parasitoid:  # Beddington, Free and Lawton 1975
  {map: {H: H*exp(r*(1 - H) - a*P), P: H*(1 - exp(-a*P))}, ranges: {r: [0.5, 2.6], a: [2, 4]}, start: [0.5, 0.2], time: 200000}
gauss:  # Hilborn 2000
  {map: {x: exp(-a*x*x) + b}, ranges: {a: [4, 8], b: [-0.9, 0.5]}, start: [0.1], time: 100000, box: {x: [-1, 1]}}
holmes:  # Holmes 1979
  {map: {x: y, y: -b*x + d*y - y*y*y}, ranges: {b: [0.1, 0.25], d: [1.5, 2.75]}, start: [0.1, 0.2], time: 100000, box: {x: [-1, 1], y: [-1, 1]}}

# Forced and coupled oscillators
ueda:  # Ueda 1979
  {equations: {x: y, y: -k*y - x*x*x + B*cos(t)}, ranges: {k: [0.15, 0.6], B: [2, 14]}, start: [2.5, 0], step: 0.025, time: 12000}
driven_pendulum:  # Baker and Gollub 1990
  {equations: {v: -v/q - sin(x) + g*cos(2*t/3), x: v}, angles: [x], ranges: {q: [1.8, 2.2], g: [0.9, 1.5]}, start: [0, 0.2], step: 0.07, time: 20000}
driven_toda:  # Kurz and Lauterborn 1988
  {equations: {x: y, y: -0.2*y - exp(x) + 1 + F*cos(w*t)}, ranges: {F: [1, 5], w: [1, 2]}, start: [0, 0], step: 0.02, time: 6000}
driven_rayleigh:  # Hayashi 1964
  {equations: {x: y, y: 0.5*(1 - y*y)*y - x + F*cos(w*t)}, ranges: {F: [0.1, 1], w: [0.5, 2]}, start: [1, 0], step: 0.04, time: 20000}
josephson:  # McCumber 1968; Stewart 1968
  {equations: {v: (I - v - sin(p))/b, p: v}, angles: [p], ranges: {I: [0.3, 1.5], b: [1, 10]}, start: [1, 0], step: 0.03, time: 2000, box: {v: [-1, 2], p: [-3, 3]}}
coupled_oscillators:  # Aronson, Ermentrout and Kopell 1990
  equations:
    x: (1 - x*x - y*y)*x - 2*y + K*(u - x)
    y: (1 - x*x - y*y)*y + 2*x + K*(v - y)
    u: (1 - u*u - v*v)*u - w*v + K*(x - u)
    v: (1 - u*u - v*v)*v + w*u + K*(y - v)
  ranges: {K: [0.1, 1.6], w: [2.2, 5.5]}
  start: [1, 0, 0, 0.5]
  step: 0.015
  time: 5000
colpitts:  # Maggio, De Feo and Kennedy 1999
  {equations: {x: 2*g/Q*(z - exp(-y) + 1), y: 2*g/Q*z, z: -Q*(x + y)/(4*g) - z/Q}, ranges: {g: [0.9, 3.2], Q: [1.2, 1.6]}, start: [0.1, 0.1, 0.1], step: 0.025, time: 12000}

# Lasers and optics
injected_laser:  # Wieczorek, Krauskopf and Lenstra 1999
  equations: {n: -0.07*n - (1 + 0.03*n)*(x*x + y*y - 1), x: K + n*x/2 - (n - w)*y, y: n*y/2 + (n - w)*x}
  ranges: {K: [0.05, 0.9], w: [-1.5, 1.5]}
  start: [0, 1, 0]
  step: 0.025
  time: 15000
yamada:  # Yamada 1993
  {equations: {I: (G - Q - 1)*I, G: g*(A - G - G*I), Q: g*(5.8 - Q - 1.8*Q*I)}, ranges: {A: [6, 9], g: [0.04, 0.1]}, start: [0.5, 7, 5], step: 0.02, time: 8000}
modulated_laser:  # Arecchi, Meucci, Puccioni and Tredicce 1982, in scaled form
  {equations: {I: I*(n - m*cos(w*t)), n: 1 - I - 0.1*n*(1 + I)}, ranges: {m: [0.1, 1.2], w: [0.7, 1.3]}, start: [1.2, 0], step: 0.025, time: 8000}
lugiato_lefever:  # Lugiato and Lefever 1987, in its uniform part
  equations: {x: F - x - (x*x + y*y - d)*y, y: -y + (x*x + y*y - d)*x}
  ranges: {F: [1, 3], d: [1, 5]}
  start: [0, 0]
  step: 0.02
  time: 500
  box: {x: [-3, 3], y: [-3, 3]}

# Ecology, epidemics and chemistry
four_competitors:  # Vano, Wildenberg, Anderson, Noel and Sprott 2006
  equations:
    a: a*(1 - a - s*(1.09*b + 1.52*c))
    b: 0.72*b*(1 - b - s*(0.44*c + 1.36*d))
    c: 1.53*c*(1 - c - s*(2.33*a + 0.47*d))
    d: 1.27*d*(1 - d - s*(1.21*a + 0.51*b + 0.35*c))
  ranges: {s: [0.8, 1.02]}
  start: [0.3, 0.46, 0.13, 0.36]
  step: 0.2
  time: 150000
upca:  # Blasius, Huppert and Stone 1999
  equations: {u: u - 0.2*u*v/(1 + 0.05*u), v: -b*v + 0.2*u*v/(1 + 0.05*u) - v*w, w: -10*(w - 0.006) + v*w}
  ranges: {b: [0.75, 1.3]}
  start: [8, 5, 0.1]
  step: 0.015
  time: 12000
seasonal_sir:  # Earn, Rohani, Bolker and Grenfell 2000
  equations: {I: b*(1 + e*cos(6.283185307179586*t))*S*I - 28.02*I, S: 0.02*(1 - S) - b*(1 + e*cos(6.283185307179586*t))*S*I}
  ranges: {b: [200, 700], e: [0.02, 0.15]}
  start: [0.001, 0.06]
  step: 0.004
  time: 1500
closed_sirs:  # Kermack and McKendrick 1932, whose total is conserved
  {equations: {I: b*S*I - I, S: -b*S*I + w*R, R: I - w*R}, ranges: {b: [0.5, 4], w: [0.02, 0.5]}, start: [0.01, 0.99, 0], step: 0.1, time: 6000}
selkov:  # Sel'kov 1968
  {equations: {x: -x + a*y + x*x*y, y: b - a*y - x*x*y}, ranges: {a: [0.01, 0.14], b: [0.2, 1.1]}, start: [1, 1], step: 0.03, time: 8000}
autocatalator:  # Peng, Scott and Showalter 1990
  equations: {a: m*(65 + c) - a*b*b - a, b: (a*b*b + a - b)/0.005, c: (b - c)/0.02}
  ranges: {m: [0.1, 0.18]}
  start: [0.01, 0.1, 0.1]
  step: 0.0001
  time: 100
repressilator:  # Elowitz and Leibler 2000, in its proteins alone
  {equations: {x: a/(1 + z*z*z) - x, y: a/(1 + x*x*x) - y, z: a/(1 + y*y*y) - g*z}, ranges: {a: [2, 20], g: [0.5, 1.5]}, start: [1, 2, 3], step: 0.03, time: 4000}

# Conservative systems
henon_heiles:  # Hénon and Heiles 1964
  {equations: {x: u, y: v, u: -x - 2*x*y, v: -y - x*x + y*y}, ranges: {p: [0.15, 0.5]}, start: [0, 0.1, p, 0.1], step: 0.02, time: 15000}
nose_hoover:  # Posch, Hoover and Vesely 1986
  {equations: {x: y, y: -x - y*z, z: a*(y*y - 1)}, ranges: {a: [0.2, 1], p: [1.1, 2]}, start: [0, p, 0], step: 0.015, time: 15000}
rigid_body:  # Euler 1765
  {equations: {x: y*z, y: -x*z, z: -m*x*y}, ranges: {m: [0.1, 0.9]}, start: [0, 1, 1], step: 0.01, time: 3000}

# Other flows
chen:  # Chen and Ueta 1999
  {equations: {x: 35*(y - x), y: (c - 35)*x - x*z + c*y, z: x*y - b*z}, ranges: {c: [18, 28.4], b: [2, 4]}, start: [-3, 2, 20], step: 0.002, time: 1500}
arneodo:  # Arneodo, Coullet and Tresser 1981
  equations: {x: y, y: z, z: a*x - b*y - z - x*x*x}
  ranges: {a: [1, 5.5], b: [3.3, 3.8]}
  start: [0.2, 0.2, -0.75]
  step: 0.02
  time: 10000
  box: {x: [-2, 2], y: [-1, 1]}
halvorsen:  # Sprott 2003
  {equations: {x: -a*x - 4*y - 4*z - y*y, y: -a*y - 4*z - 4*x - z*z, z: -a*z - 4*x - 4*y - x*x}, ranges: {a: [1.27, 2.3]}, start: [-5, 0, 0], step: 0.006, time: 3500}
moore_spiegel:  # Moore and Spiegel 1966
  {equations: {x: y, y: z, z: -z - (T - R + R*x*x)*y - T*x}, ranges: {T: [20, 40], R: [60, 100]}, start: [0.1, 0, 0], step: 0.003, time: 2500}
rucklidge:  # Rucklidge 1992
  {equations: {x: -k*x + l*y - y*z, y: x, z: -z + y*y}, ranges: {k: [1.5, 2.5], l: [4, 12]}, start: [1, 0, 4.5], step: 0.025, time: 12000}
sprott_jerk:  # Sprott 1997
  {equations: {x: y, y: z, z: -a*z + y*y - x}, ranges: {a: [2.017, 2.082]}, start: [-0.9, 0, 0.5], step: 0.04, time: 30000}

# Models with resets
impact_oscillator:  # Shaw and Holmes 1983
  equations: {x: v, v: -0.04*v - x + cos(w*t)}
  rising: -x
  reset: {v: -r*v}
  ranges: {w: [1.2, 5], r: [0.6, 0.9]}
  start: [0.5, 0]
  step: 0.004
  time: 6000
izhikevich:  # Izhikevich 2004
  equations: {v: 0.04*v*v + 5*v + 140 - u - 99, u: 0.2*(2*v - u)}
  rising: v - 30
  reset: {v: c, u: u + d}
  ranges: {c: [-60, -52], d: [-18, -8]}
  start: [-65, -100]
  step: 0.005
  time: 10000
adaptive_exponential:  # Brette and Gerstner 2005, with the values of Touboul and Brette 2008
  equations: {V: (-30*(V + 70.6) + 60*exp((V + 50.4)/2) - w + I)/281, w: (4*(V + 70.6) - w)/40}
  rising: V + 40.4
  reset: {V: Vr, w: w + 80}
  ranges: {Vr: [-49, -46], I: [700, 900]}
  start: [-70, 0]
  step: 0.005
  time: 10000
resonate_and_fire:  # Izhikevich 2001
  equations: {y: 10*x + b*y, x: b*x - 10*y + I}
  rising: y - 1
  reset: {y: -0.5, x: 0}
  ranges: {I: [2, 12], b: [-2, -0.2]}
  start: [0, 0]
  step: 0.002
  time: 1000
forced_integrator:  # Keener, Hoppensteadt and Rinzel 1981
  equations: {v: I*(1 + B*cos(t)) - 0.25*v}
  rising: v - 1
  reset: {v: 0}
  ranges: {I: [0.2, 0.6], B: [0.1, 0.9]}
  start: [0]
  step: 0.02
  time: 20000
