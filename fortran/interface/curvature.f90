!> The curvature of the interface, in inverse cells and positive on a droplet.
module curvature
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: neighbour_steps, next_axis, strides
  use cut_cells, only: facet, place, surface
  use distances, only: is_cut
  use heights, only: diagonal_turn, differentiate_heights, fitted_to_cell, fraction_gradient, measure_heights, &
                     plane_across
  implicit none (type, external)
  private
  public :: measure_curvature

  !> No surface is bent more than a cell can show.
  real(real64), parameter :: tightest = 2
  !> Neither a column's sum nor a fit sees much of one cell's facet, so facets could slide apart unopposed, in slow
  !> modes that drain a droplet's own. A facet's distance from the smooth surface, times these, adds to its curvature.
  real(real64), parameter :: column_stiffness = 2, fit_stiffness = 4

  !> The plane across Youngs' gradient in the cell `element`. Each serves in the fits of all the cells around it.
  type :: cell_facet
    integer :: element = 0
    real(real64) :: normal(3) = 0, area = 0, centroid(3) = 0, variance = 0
  end type cell_facet

contains

  !> The curvature of each listed cell that is cut, or has a neighbour of the other phase.
  !> It is that of the height function, or of the facets nearby where the columns do not span the interface.
  pure subroutine measure_curvature(cells, listed, fraction, distance, measured, values, count)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:)
    integer, contiguous, intent(out) :: measured(:)
    real(real64), contiguous, intent(out) :: values(:)
    integer, intent(out) :: count
    type(surface) :: shape
    ! In three dimensions, heights that bend more than the first of these couple neighbours so unequally that short
    ! waves grow. The fit takes over by the second.
    real(real64), parameter :: gentle = 0.3_real64, steep = 0.6_real64
    type(cell_facet), allocatable :: known(:)
    real(real64) :: value, fitted, of_facets
    integer :: stride(3), steps(6), n, m
    logical :: found, planar

    stride = strides(cells)
    steps = neighbour_steps(cells)
    planar = next_axis(cells) == 2
    count = 0
    allocate (known(0:2*(size(listed)/16) + 100))
    do n = 1, size(listed)
      m = listed(n)
      if (abs(distance(m)) > 2) cycle
      if (.not. is_cut(fraction(m)) .and. all(distance(m + steps) > 0 .eqv. distance(m) > 0)) cycle
      shape = plane_across(fraction_gradient(fraction, m, stride))
      call measure_heights(fraction, m, stride, shape, found)
      value = 0
      if (found) call curvature_of_heights(shape, planar, value, found)
      if (found .and. is_cut(fraction(m))) then
        value = value + column_stiffness*trusted(protrusion(shape, fraction(m)), fraction(m))
      end if
      fitted = min(max((sum(abs(shape%bend(1:2))) - gentle)/(steep - gentle), 0.0_real64), 1.0_real64)
      if (planar .or. .not. found) fitted = merge(0, 1, found)
      if (fitted > 0) then
        call fit_facets(fraction, m, stride, planar, known, of_facets)
        value = (1 - fitted)*value + fitted*of_facets
      end if
      count = count + 1
      measured(count) = m
      values(count) = min(max(value, -tightest), tightest)
    end do
  end subroutine measure_curvature

  !> Differences of heights find a sphere of radius R too curved by about 1/(2 R^2), which depends on the slope.
  !> So the result is divided by what they find on the sphere of the same curvature and slope.
  pure subroutine curvature_of_heights(shape, planar, value, found)
    type(surface), intent(in) :: shape
    logical, intent(in) :: planar
    real(real64), intent(out) :: value
    logical, intent(out) :: found
    ! A flatter surface needs no correction, and columns that graze the sphere allow none.
    real(real64), parameter :: flat = 1.0e-3_real64, least_height = 1.5_real64
    real(real64) :: radii, radius, foot(2), curved(2), squares(7), height(7), slope(2), bend(3)
    integer :: turn

    value = height_curvature(shape%slope, shape%bend)
    found = .true.
    if (abs(value) < flat) return
    radii = merge(1, 2, planar)
    radius = radii/abs(value)
    curved = merge(0, 1, planar .and. shape%axes(1:2) == 2)
    foot = -radius*shape%slope/sqrt(1 + sum(shape%slope**2))
    turn = diagonal_turn(shape%slope)
    squares = radius**2 - curved(1)*(foot(1) + [0, 1, -1, 0, 0, 1, -1])**2 &
              - curved(2)*(foot(2) + [0, 0, 0, 1, -1, turn, -turn])**2
    found = all(squares > least_height**2)
    if (.not. found) return
    height = sqrt(squares)*(1 - (radii - 1 + radius**2/squares)/(24*squares))
    call differentiate_heights(height, turn, slope, bend)
    value = value*abs(value)/height_curvature(slope, bend)
  end subroutine curvature_of_heights

  !> A facet that holds next to nothing, or lies far from the smooth surface, is debris. Pulling it back
  !> would only stir the gas.
  pure real(real64) function trusted(protrusion, fraction)
    real(real64), intent(in) :: protrusion, fraction
    real(real64), parameter :: farthest = 0.05_real64, sliver = 0.002_real64

    trusted = min(max(protrusion, -farthest), farthest)*min(fraction/sliver, (1 - fraction)/sliver, 1.0_real64)
  end function trusted

  !> How far a cell's own surface lies outside the `smooth` one.
  pure real(real64) function protrusion(smooth, fraction)
    type(surface), intent(in) :: smooth
    real(real64), intent(in) :: fraction
    type(surface) :: own

    own = fitted_to_cell(smooth, fraction)
    protrusion = (own%level - own%mean_bulge - (smooth%level - smooth%mean_bulge))/sqrt(1 + sum(smooth%slope**2))
  end function protrusion

  pure real(real64) function height_curvature(slope, bend)
    real(real64), intent(in) :: slope(2), bend(3)
    real(real64) :: stretch

    stretch = 1 + sum(slope**2)
    height_curvature = (2*bend(3)*product(slope) - bend(1)*(1 + slope(2)**2) - bend(2)*(1 + slope(1)**2)) &
                       /(stretch*sqrt(stretch))
  end function height_curvature

  !> Fits z = c1 + c2 x + c3 (x^2 + y^2 + z^2) + c4 y + c5 (x^2 - y^2) + c6 x y, with z along the normal, to the
  !> facets of the 27 cells around m that face the same way. Unlike a paraboloid, it can be a small sphere.
  !>
  !> Facets that face the other way mark a film or a thread too thin for the grid. By their share, the result
  !> moves towards the curvature of the smoothed fraction, which tears a film and so lets droplets merge.
  !> The `known` facets are kept at their element's number, modulo the length.
  pure subroutine fit_facets(fraction, m, stride, planar, known, value)
    real(real64), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: m, stride(3)
    logical, intent(in) :: planar
    type(cell_facet), intent(inout) :: known(0:)
    real(real64), intent(out) :: value
    ! A facet at a distance r counts exp(-r^2/spread_square).
    real(real64), parameter :: spread_square = 2
    ! Tearing a film takes work that no energy pays for, so the pull is no stronger than it must be.
    real(real64), parameter :: tearing = 0.17_real64
    ! Too few facets leave the surface flat.
    real(real64), parameter :: damping = 1.0e-4_real64
    real(real64) :: frame(3, 3), matrix(6, 6), c(6), terms(6), own(3), point(3)
    real(real64) :: variance, weight, facing, opposing, thin, fitted, own_terms(6), own_height
    integer :: i, j, k, n, term, entry

    own = fraction_gradient(fraction, m, stride)
    if (sum(own**2) < epsilon(own)) then
      value = smoothed_curvature(fraction, m, stride)
      return
    end if
    frame = frame_about(-own/sqrt(sum(own**2)))
    matrix = 0
    c = 0
    facing = epsilon(facing)
    opposing = 0
    own_terms = 0
    own_height = 0
    do k = -1, 1
      do j = merge(0, -1, planar), merge(0, 1, planar)
        do i = -1, 1
          n = m + i + j*stride(2) + k*stride(3)
          if (.not. is_cut(fraction(n))) cycle
          entry = modulo(n, size(known))
          if (known(entry)%element /= n) known(entry) = facet_in(fraction, n, stride)
          weight = known(entry)%area*sum(known(entry)%normal*frame(3, :))
          opposing = opposing + max(-weight, 0.0_real64)
          if (weight <= 0) cycle
          facing = facing + weight
          associate (centroid => known(entry)%centroid)
            point = frame(:, 1)*(centroid(1) + i) + frame(:, 2)*(centroid(2) + j) + frame(:, 3)*(centroid(3) + k)
          end associate
          variance = known(entry)%variance - merge(1/12.0_real64, 0.0_real64, planar)
          weight = weight*exp(-sum(point(1:2)**2)/spread_square)
          terms = [1.0_real64, point(1), sum(point**2) + variance, point(2), point(1)**2 - point(2)**2, &
                   point(1)*point(2)]
          if (planar) terms(4:) = 0
          if (n == m) own_terms = terms
          if (n == m) own_height = point(3)
          do term = 1, 6
            matrix(:, term) = matrix(:, term) + weight*terms(term)*terms
          end do
          c = c + weight*point(3)*terms
        end do
      end do
    end do
    do term = 1, 6
      matrix(term, term) = matrix(term, term) + damping
    end do
    call solve_symmetric(matrix, c)
    thin = min(2*opposing/facing, 1.0_real64)
    fitted = -merge(2, 4, planar)*c(3)/sqrt(max(1 + c(2)**2 + c(4)**2 - 4*c(1)*c(3), 0.25_real64)) &
             + fit_stiffness*trusted(own_height - sum(c*own_terms), fraction(m))
    value = fitted
    if (thin <= 0) return
    value = fitted + thin*min(max(smoothed_curvature(fraction, m, stride) - fitted, -tearing), tearing)
  end subroutine fit_facets

  pure type(cell_facet) function facet_in(fraction, m, stride) result(found)
    real(real64), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: m, stride(3)
    type(surface) :: shape
    real(real64) :: gradient(3)

    gradient = fraction_gradient(fraction, m, stride)
    shape = plane_across(gradient)
    call place(shape, fraction(m))
    call facet(shape, found%area, found%centroid, found%variance)
    found%element = m
    found%normal = -gradient/sqrt(sum(gradient**2) + epsilon(gradient))
  end function facet_in

  !> -div(n), with n at the corners of cell m from the gradients of the cells around them.
  pure real(real64) function smoothed_curvature(fraction, m, stride)
    real(real64), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: m, stride(3)
    ! In the middle of a film the gradient vanishes, and so must n. On an ordinary interface it is about 0.4.
    real(real64), parameter :: weak = 0.1_real64
    real(real64) :: gradients(3, -1:1, -1:1, -1:1), corner(3)
    integer :: i, j, k, axis

    do concurrent(i=-1:1, j=-1:1, k=-1:1)
      gradients(:, i, j, k) = fraction_gradient(fraction, m + sum([i, j, k]*stride), stride)
    end do
    smoothed_curvature = 0
    do k = 0, 1
      do j = 0, 1
        do i = 0, 1
          corner = [(sum(gradients(axis, i - 1:i, j - 1:j, k - 1:k))/8, axis=1, 3)]
          smoothed_curvature = smoothed_curvature - sum((2*[i, j, k] - 1)*corner)/(4*sqrt(sum(corner**2) + weak**2))
        end do
      end do
    end do
  end function smoothed_curvature

  !> Rows of two tangents and the normal. The first tangent lies in the x-z plane.
  pure function frame_about(normal) result(frame)
    real(real64), intent(in) :: normal(3)
    real(real64) :: frame(3, 3), first(3)

    first = [normal(3), 0.0_real64, -normal(1)]
    if (sum(first**2) < epsilon(first)) first = [1, 0, 0]
    first = first/sqrt(sum(first**2))
    frame(1, :) = first
    frame(2, :) = cshift(normal, 1)*cshift(first, 2) - cshift(normal, 2)*cshift(first, 1)
    frame(3, :) = normal
  end function frame_about

  !> Gaussian elimination, which a positive definite matrix allows without pivoting.
  pure subroutine solve_symmetric(matrix, values)
    real(real64), intent(inout) :: matrix(6, 6), values(6)
    integer :: row, later

    do row = 1, 5
      do later = row + 1, 6
        values(later) = values(later) - matrix(row, later)/matrix(row, row)*values(row)
        matrix(:, later) = matrix(:, later) - matrix(row, later)/matrix(row, row)*matrix(:, row)
      end do
    end do
    do row = 6, 1, -1
      values(row) = (values(row) - sum(matrix(row + 1:, row)*values(row + 1:)))/matrix(row, row)
    end do
  end subroutine solve_symmetric

end module curvature
