project(
  'pyhst', 'c', 'fortran',
  meson_version: '>=1.3',
  default_options: ['buildtype=release'],
)

python = import('python').find_installation(pure: false)
fortran = meson.get_compiler('fortran')

# Modules that only Fortran sees.
support = files(
  'fortran/interface/tanh_profile.f90',
  'fortran/support/band_rows.f90',
  'fortran/support/blocks.f90',
  'fortran/support/bulk_faces.f90',
  'fortran/support/caches.f90',
  'fortran/support/component_fluxes.f90',
  'fortran/support/curvature.f90',
  'fortran/support/cut_cells.f90',
  'fortran/support/distances.f90',
  'fortran/support/enthalpy_laws.f90',
  'fortran/support/facet_fits.f90',
  'fortran/support/fftw.f90',
  'fortran/support/heights.f90',
  'fortran/support/implicit_faces.f90',
  'fortran/support/kinds.f90',
  'fortran/support/layer_profile.f90',
  'fortran/support/mixture.f90',
  'fortran/support/momentum_fluxes.f90',
  'fortran/support/plane_cuts.f90',
  'fortran/support/planes.f90',
  'fortran/support/point_weights.f90',
  'fortran/support/prefetch.c',
  'fortran/support/quartic_slabs.f90',
  'fortran/support/row_shifts.f90',
  'fortran/support/selection.f90',
  'fortran/support/slab_states.f90',
  'fortran/support/stresses.f90',
  'fortran/support/sweeps.f90',
  'fortran/support/tiles.f90',
)

# Modules whose public subroutines Python calls as pyhst._core.MODULE.NAME.
kernels = files(
  'fortran/diagnostics/energy_budget.f90',
  'fortran/flow/band_stress.f90',
  'fortran/flow/columns.f90',
  'fortran/flow/dense_momentum.f90',
  'fortran/flow/dense_sweeps.f90',
  'fortran/flow/gas_slip.f90',
  'fortran/flow/linear_forcing.f90',
  'fortran/flow/local_pressure.f90',
  'fortran/flow/mass_flux.f90',
  'fortran/flow/momentum.f90',
  'fortran/flow/projection.f90',
  'fortran/flow/shear_map.f90',
  'fortran/flow/transforms.f90',
  'fortran/flow/viscous_stages.f90',
  'fortran/flow/weighted_pressure.f90',
  'fortran/grid/build.f90',
  'fortran/grid/halos.f90',
  'fortran/grid/interpolation.f90',
  'fortran/grid/rows.f90',
  'fortran/grid/runs.f90',
  'fortran/grid/threads.f90',
  'fortran/interface/band.f90',
  'fortran/interface/band_faces.f90',
  'fortran/interface/distance_function.f90',
  'fortran/interface/marangoni.f90',
  'fortran/interface/mthinc.f90',
  'fortran/interface/quadrics.f90',
  'fortran/interface/surface_shapes.f90',
  'fortran/interface/surface_tension.f90',
  'fortran/interface/tangent_planes.f90',
  'fortran/interface/tanh_sweeps.f90',
  'fortran/phase_change/interface_balance.f90',
  'fortran/phase_change/stefan_contents.f90',
  'fortran/phase_change/stefan_flow.f90',
  'fortran/points/point_gathering.f90',
  'fortran/points/point_spreading.f90',
  'fortran/scalars/cut_diffusion.f90',
  'fortran/scalars/cut_steps.f90',
  'fortran/scalars/diffusion.f90',
  'fortran/scalars/implicit_diffusion.f90',
  'fortran/scalars/layers.f90',
  'fortran/scalars/slabs.f90',
  'fortran/scalars/transport.f90',
  'fortran/thermodynamics/properties.f90',
)

# No fast-math: it would hide NaNs. A reduction vectorises by its SIMD directive.
flags = ['-fno-trapping-math', '-fopenmp', '-ffree-line-length-none']
if not get_option('checked')
  flags += ['-O3', '-flto=auto', '-fno-semantic-interposition']
  # A loop vectorises only if the functions that it calls are inlined, also those of other modules.
  flags += ['-finline-limit=2000', '--param=inline-unit-growth=300']
  flags += ['--param=large-function-growth=1000', '--param=large-stack-frame-growth=100000']
  # A choice of scheme must move out of the loop, and choices between values must not turn into branches.
  flags += ['--param=max-unswitch-insns=400', '-fno-thread-jumps']
endif
if not get_option('portable')
  flags += ['-march=native', '-mprefer-vector-width=512']
endif
if get_option('checked')
  flags += ['-fcheck=bounds,do,mem,pointer', '-g']
endif

flags = fortran.get_supported_arguments(flags)

has_wide_vectors = '-march=native' in flags and meson.get_compiler('c').get_define('__AVX512F__', args: '-march=native') != ''
processor = configure_file(
  input: 'fortran/support/processor.f90.in',
  output: 'processor.f90',
  configuration: {'vector_length': has_wide_vectors ? 8 : 4},
)

includes = run_command(
  python, '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().split('\n')

bindings = custom_target(
  'bindings',
  input: kernels,
  output: ['_coremodule.c', '_core-f2pywrappers2.f90', 'fortranobject.c'],
  command: [python, files('fortran/bindings/generate.py'), '@OUTDIR@', '@INPUT@'],
)

python.extension_module(
  '_core',
  processor, support, kernels, bindings,
  c_args: ['-I' + includes[0], '-I' + includes[1]],
  fortran_args: flags,
  link_args: flags,
  dependencies: dependency('fftw3'),
  link_language: 'fortran',
  install: true,
  subdir: 'pyhst',
)

install_subdir('pyhst', install_dir: python.get_install_dir(), exclude_directories: ['__pycache__'])
install_subdir('cases', install_dir: python.get_install_dir() / 'pyhst')
