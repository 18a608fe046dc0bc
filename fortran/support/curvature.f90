!> The curvature of the interface, in inverse cells and positive on a droplet.
module curvature
  use cut_cells, only: facet, place, surface
  use distances, only: is_cut
  use heights, only: diagonal_turn, differentiate_heights, fitted_to_cell, fraction_gradient, plane_across
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: cell_facet, cell_curvature

  !> No surface is bent more than a cell can show.
  real(wp), parameter :: tightest = 2
  !> Neither a column's sum nor a fit sees much of one cell's facet, so facets could slide apart unopposed, in slow
  !> modes that drain a droplet's own. A facet's distance from the smooth surface, times these, adds to its curvature.
  real(wp), parameter :: column_stiffness = 2, fit_stiffness = 4

  !> The plane across Youngs' gradient in the cell `element`. Each serves in the fits of all the cells around it.
  type :: cell_facet
    integer :: element = 0
    real(wp) :: normal(3) = 0, area = 0, centroid(3) = 0, variance = 0
  end type cell_facet

contains

  !> That of the `smooth` surface of the heights in cell m, if they were `found`, and otherwise that of the facets
  !> nearby. `known` keeps facets from call to call, and its length is a power of two.
  pure subroutine cell_curvature(fraction, m, stride, planar, smooth, found, known, value)
    real(wp), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: m, stride(3)
    logical, intent(in) :: planar, found
    type(surface), intent(in) :: smooth
    type(cell_facet), intent(inout) :: known(0:)
    real(wp), intent(out) :: value
    ! In three dimensions, heights that bend more than the first of these couple neighbours so unequally that short
    ! waves grow. The fit takes over by the second.
    real(wp), parameter :: gentle = 0.3_wp, steep = 0.6_wp
    real(wp) :: fitted, of_facets
    logical :: spanned

    value = 0
    spanned = found
    if (found) call curvature_of_heights(smooth, planar, value, spanned)
    if (spanned .and. is_cut(fraction(m))) then
      value = value + column_stiffness*trusted(protrusion(smooth, fraction(m)), fraction(m))
    end if
    fitted = min(max((sum(abs(smooth%bend(1:2))) - gentle)/(steep - gentle), 0.0_wp), 1.0_wp)
    if (planar .or. .not. spanned) fitted = merge(0, 1, spanned)
    if (fitted > 0) then
      call fit_facets(fraction, m, stride, planar, known, of_facets)
      value = (1 - fitted)*value + fitted*of_facets
    end if
    value = min(max(value, -tightest), tightest)
  end subroutine cell_curvature

  !> Differences of heights find a sphere of radius R too curved by about 1/(2 R^2), which depends on the slope.
  !> So the result is divided by what they find on the sphere of the same curvature and slope.
  pure subroutine curvature_of_heights(shape, planar, value, found)
    type(surface), intent(in) :: shape
    logical, intent(in) :: planar
    real(wp), intent(out) :: value
    logical, intent(out) :: found
    ! A flatter surface needs no correction, and columns that graze the sphere allow none.
    real(wp), parameter :: flat = 1.0e-3_wp, least_height = 1.5_wp
    real(wp) :: radii, radius, foot(2), curved(2), squares(7), height(7), slope(2), bend(3)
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
  pure real(wp) function trusted(protrusion, fraction)
    real(wp), intent(in) :: protrusion, fraction
    real(wp), parameter :: farthest = 0.05_wp, sliver = 0.002_wp

    trusted = min(max(protrusion, -farthest), farthest)*min(fraction/sliver, (1 - fraction)/sliver, 1.0_wp)
  end function trusted

  !> How far a cell's own surface lies outside the `smooth` one.
  pure real(wp) function protrusion(smooth, fraction)
    type(surface), intent(in) :: smooth
    real(wp), intent(in) :: fraction
    type(surface) :: own

    own = fitted_to_cell(smooth, fraction)
    protrusion = (own%level - own%mean_bulge - (smooth%level - smooth%mean_bulge))/sqrt(1 + sum(smooth%slope**2))
  end function protrusion

  pure real(wp) function height_curvature(slope, bend)
    real(wp), intent(in) :: slope(2), bend(3)
    real(wp) :: stretch

    stretch = 1 + sum(slope**2)
    height_curvature = (2*bend(3)*product(slope) - bend(1)*(1 + slope(2)**2) - bend(2)*(1 + slope(1)**2)) &
                       /(stretch*sqrt(stretch))
  end function height_curvature

  !> Fits z = c1 + c2 x + c3 (x^2 + y^2 + z^2) + c4 y + c5 (x^2 - y^2) + c6 x y, with z along the normal, to the
  !> facets of the 27 cells around m that face the same way. Unlike a paraboloid, it can be a small sphere.
  !>
  !> Facets that face the other way mark a film or a thread too thin for the grid. By their share, the result
  !> moves towards the curvature of the smoothed fraction, which tears a film and so lets droplets merge.
  !> The `known` facets are kept at their element's number, modulo their count.
  pure subroutine fit_facets(fraction, m, stride, planar, known, value)
    real(wp), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: m, stride(3)
    logical, intent(in) :: planar
    type(cell_facet), intent(inout) :: known(0:)
    real(wp), intent(out) :: value
    ! A facet at a distance r counts (1 - r^2/reach_square)^16, which is close to exp(-r^2/2).
    real(wp), parameter :: reach_square = 33
    ! Tearing a film takes work that no energy pays for, so the pull is no stronger than it must be.
    real(wp), parameter :: tearing = 0.17_wp
    ! Too few facets leave the surface flat.
    real(wp), parameter :: damping = 1.0e-4_wp
    ! A fit whose gradient falls below this has no surface near the cell, and must not give a huge curvature.
    real(wp), parameter :: least_gradient = 0.5_wp
    real(wp) :: frame(3, 3), matrix(6, 6), c(6), terms(6), own(3), point(3)
    real(wp) :: variance, weight, facing, opposing, thin, fitted, own_terms(6), own_height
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
          entry = iand(n, size(known) - 1)
          if (known(entry)%element /= n) known(entry) = facet_in(fraction, n, stride)
          weight = known(entry)%area*sum(known(entry)%normal*frame(3, :))
          opposing = opposing + max(-weight, 0.0_wp)
          if (weight <= 0) cycle
          facing = facing + weight
          associate (centroid => known(entry)%centroid)
            point = frame(:, 1)*(centroid(1) + i) + frame(:, 2)*(centroid(2) + j) + frame(:, 3)*(centroid(3) + k)
          end associate
          variance = known(entry)%variance - merge(1/12.0_wp, 0.0_wp, planar)
          weight = weight*(1 - sum(point(1:2)**2)*(1/reach_square))**16
          terms = [1.0_wp, point(1), sum(point**2) + variance, point(2), point(1)**2 - point(2)**2, &
                   point(1)*point(2)]
          if (planar) terms(4:) = 0
          if (n == m) own_terms = terms
          if (n == m) own_height = point(3)
          do term = 1, 6
            matrix(:, term) = matrix(:, term) + (weight*terms(term))*terms
          end do
          c = c + weight*point(3)*terms
        end do
      end do
    end do
    do term = 1, 6
      matrix(term, term) = matrix(term, term) + damping
    end do
    call solve_symmetric(matrix, c)
    thin = min(2*opposing/facing, 1.0_wp)
    fitted = -merge(2, 4, planar)*c(3)/sqrt(max(1 + c(2)**2 + c(4)**2 - 4*c(1)*c(3), least_gradient**2)) &
             + fit_stiffness*trusted(own_height - sum(c*own_terms), fraction(m))
    value = fitted
    if (thin <= 0) return
    value = fitted + thin*min(max(smoothed_curvature(fraction, m, stride) - fitted, -tearing), tearing)
  end subroutine fit_facets

  pure type(cell_facet) function facet_in(fraction, m, stride) result(found)
    real(wp), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: m, stride(3)
    type(surface) :: shape
    real(wp) :: gradient(3)

    gradient = fraction_gradient(fraction, m, stride)
    shape = plane_across(gradient)
    call place(shape, fraction(m))
    call facet(shape, found%area, found%centroid, found%variance)
    found%element = m
    found%normal = -gradient/sqrt(sum(gradient**2) + epsilon(gradient))
  end function facet_in

  !> -div(n), with n at the corners of cell m from the gradients of the cells around them.
  pure real(wp) function smoothed_curvature(fraction, m, stride)
    real(wp), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: m, stride(3)
    ! In the middle of a film the gradient vanishes, and so must n. On an ordinary interface it is about 0.4.
    real(wp), parameter :: weak = 0.1_wp
    real(wp) :: gradients(3, -1:1, -1:1, -1:1), corner(3)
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
    real(wp), intent(in) :: normal(3)
    real(wp) :: frame(3, 3), first(3)

    first = [normal(3), 0.0_wp, -normal(1)]
    if (sum(first**2) < epsilon(first)) first = [1, 0, 0]
    first = first/sqrt(sum(first**2))
    frame(1, :) = first
    frame(2, :) = [normal(2)*first(3), normal(3)*first(1) - normal(1)*first(3), -normal(2)*first(1)]
    frame(3, :) = normal
  end function frame_about

  !> Gaussian elimination, which a positive definite matrix allows without pivoting.
  pure subroutine solve_symmetric(matrix, values)
    real(wp), intent(inout) :: matrix(6, 6), values(6)
    real(wp) :: inverses(6), factor
    integer :: row, later

    do row = 1, 6
      inverses(row) = 1/matrix(row, row)
      do later = row + 1, 6
        factor = matrix(row, later)*inverses(row)
        values(later) = values(later) - factor*values(row)
        matrix(:, later) = matrix(:, later) - factor*matrix(:, row)
      end do
    end do
    do row = 6, 1, -1
      values(row) = (values(row) - sum(matrix(row + 1:, row)*values(row + 1:)))*inverses(row)
    end do
  end subroutine solve_symmetric

end module curvature
