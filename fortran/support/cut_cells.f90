!> The liquid in a cell that a plane or a paraboloid cuts. Lengths are in cells, from the cell's centre.
module cut_cells
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: surface, plane_fraction, plane_distance, place, surface_distance, facet, liquid_in_boxes

  !> The liquid lies below z = level + slope.(x, y) + bulge(x, y) - mean_bulge, with
  !> bulge = bend(1) x^2/2 + bend(2) y^2/2 + bend(3) x y. x, y and z are the grid's `axes`, and z has the sign `up`.
  type :: surface
    integer :: axes(3)
    real(wp) :: up, slope(2), bend(3), level, mean_bulge
  end type surface

  real(wp), parameter :: cell_corner(3) = 0.5_wp

contains

  !> The part of a cell behind a plane with a unit `normal`, at a signed `distance` from the centre
  !> (Scardovelli and Zaleski 2000).
  pure real(wp) function plane_fraction(normal, distance)
    real(wp), intent(in) :: normal(3), distance
    real(wp) :: sides(3), depth, minority

    sides = sorted_sides(normal)
    depth = 0.5_wp - abs(distance)/sum(abs(normal))
    if (depth <= 0) then
      minority = 0
    else if (depth >= sides(1) + sides(2)) then
      minority = (depth - (sides(1) + sides(2))/2)/sides(3)
    else if (depth < sides(1)) then
      minority = depth**3/(6*product(sides))
    else
      minority = prism_volume(sides, depth)
    end if
    plane_fraction = merge(1 - minority, minority, distance > 0)
  end function plane_fraction

  !> The inverse of `plane_fraction`. It scales with the length of `normal`.
  pure real(wp) function plane_distance(normal, fraction)
    real(wp), intent(in) :: normal(3), fraction
    real(wp) :: sides(3), depth, minority, base, tips(2)
    integer :: iteration

    sides = sorted_sides(normal)
    minority = max(min(fraction, 1 - fraction), 0.0_wp)
    base = 2*sides(2)*sides(3)
    if (2*sides(3)*minority >= sides(1) + sides(2) .and. sides(3) >= sides(1) + sides(2)) then
      depth = sides(3)*minority + (sides(1) + sides(2))/2
    else if (3*base*minority < sides(1)**2) then
      depth = (3*base*sides(1)*minority)**(1/3.0_wp)
    else
      depth = sides(1)/2 + sqrt(base*minority - sides(1)**2/12)
      if (depth > sides(2) .and. sides(1) > 0) then
        ! Newton's method for `prism_volume`, times 3 base sides(1).
        do iteration = 1, 4
          tips = max(depth - sides(2:3), 0.0_wp)
          depth = depth + (sides(1)*(3*base*minority - 3*depth*(depth - sides(1)) - sides(1)**2) + sum(tips**3)) &
                  /(3*(sides(1)*(2*depth - sides(1)) - sum(tips**2)))
        end do
      end if
    end if
    plane_distance = sign((0.5_wp - depth)*sum(abs(normal)), fraction - 0.5_wp)
  end function plane_distance

  pure function sorted_sides(normal) result(sides)
    real(wp), intent(in) :: normal(3)
    real(wp) :: sides(3), a, b, c

    a = abs(normal(1))
    b = abs(normal(2))
    c = abs(normal(3))
    sides = [min(a, b, c), max(min(a, b), min(max(a, b), c)), max(a, b, c)]/(a + b + c)
  end function sorted_sides

  !> The volume cut off once the plane has passed the cell's second corner, less the tips beyond the next two.
  pure real(wp) function prism_volume(sides, depth)
    real(wp), intent(in) :: sides(3), depth

    prism_volume = (3*depth*(depth - sides(1)) + sides(1)**2 &
                    - sum(max(depth - sides(2:3), 0.0_wp)**3)/max(sides(1), tiny(depth)))/(6*sides(2)*sides(3))
  end function prism_volume

  !> Moves a surface of a given shape until the cell holds `fraction`.
  pure subroutine place(shape, fraction)
    type(surface), intent(inout) :: shape
    real(wp), intent(in) :: fraction
    real(wp) :: volume, moments(6)

    shape%level = plane_distance([shape%slope, 1.0_wp], fraction)
    shape%mean_bulge = 0
    if (all(abs(shape%bend) <= 0)) return
    call cut_box(shape, -cell_corner, cell_corner, volume, moments)
    shape%mean_bulge = bulge(shape, moments)/max(moments(1), epsilon(volume))
  end subroutine place

  !> From the cell's centre, positive in the liquid. It has the sign of the fraction less a half.
  pure real(wp) function surface_distance(shape)
    type(surface), intent(in) :: shape
    real(wp) :: stretch, x, y, lift

    stretch = 1 + sum(shape%slope**2)
    x = -shape%level*shape%slope(1)/stretch
    y = -shape%level*shape%slope(2)/stretch
    lift = bulge(shape, [1.0_wp, x, y, x*x, y*y, x*y]) - shape%mean_bulge
    surface_distance = (shape%level + min(max(lift, -abs(shape%level)/2), abs(shape%level)/2))/sqrt(stretch)
  end function surface_distance

  !> The polygon of the surface's plane in its cell: area, centroid, and mean square distance from the centroid.
  pure subroutine facet(shape, area, centroid, variance)
    type(surface), intent(in) :: shape
    real(wp), intent(out) :: area, centroid(3), variance
    real(wp) :: volume, moments(6), scatter(3)

    call cut_box(shape, -cell_corner, cell_corner, volume, moments)
    area = moments(1)*sqrt(1 + sum(shape%slope**2))
    moments = moments/max(moments(1), epsilon(area))
    centroid(shape%axes) = [moments(2:3), shape%up*(shape%level + sum(shape%slope*moments(2:3)))]
    scatter = moments(4:6) - [moments(2:3)**2, moments(2)*moments(3)]
    variance = sum((1 + shape%slope**2)*scatter(1:2)) + 2*product(shape%slope)*scatter(3)
  end subroutine facet

  !> The liquid in boxes within the cell that do not overlap, given by their corners along the grid's axes.
  !>
  !> The plane's part is exact. The bulge adds its integral over the plane's polygon, as far as every box and
  !> the rest of the cell stay between empty and full.
  pure subroutine liquid_in_boxes(shape, fraction, lower, upper, liquid)
    type(surface), intent(in) :: shape
    real(wp), intent(in) :: fraction, lower(:, :), upper(:, :)
    real(wp), intent(out) :: liquid(:)
    integer, parameter :: most_boxes = 3
    real(wp) :: from(3), to(3), moments(6), added(most_boxes), room, share
    integer :: box, boxes

    boxes = size(liquid)
    share = 1
    room = 1
    do box = 1, boxes
      liquid(box) = 0
      added(box) = 0
      if (any(upper(:, box) <= lower(:, box))) cycle
      from = lower(shape%axes, box)
      to = upper(shape%axes, box)
      if (shape%up < 0) then
        from(3) = -upper(shape%axes(3), box)
        to(3) = -lower(shape%axes(3), box)
      end if
      call cut_box(shape, from, to, liquid(box), moments)
      added(box) = bulge(shape, moments) - shape%mean_bulge*moments(1)
      share = min(share, allowed(liquid(box), added(box), product(to - from)))
      room = room - product(to - from)
    end do
    share = min(share, allowed(fraction - sum(liquid), -sum(added(:boxes)), room))
    liquid = liquid + share*added(:boxes)
  end subroutine liquid_in_boxes

  pure real(wp) function allowed(content, change, capacity)
    real(wp), intent(in) :: content, change, capacity
    real(wp) :: margin

    margin = max(merge(capacity - content, content, change > 0), 0.0_wp)
    allowed = 1
    if (abs(change) > margin + epsilon(margin)) allowed = margin/abs(change)
  end function allowed

  pure real(wp) function bulge(shape, moments)
    type(surface), intent(in) :: shape
    real(wp), intent(in) :: moments(6)

    bulge = (shape%bend(1)*moments(4) + shape%bend(2)*moments(5))/2 + shape%bend(3)*moments(6)
  end function bulge

  !> The volume of a box below the surface's plane, and the moments of the plane's polygon in it, seen along z.
  pure subroutine cut_box(shape, from, to, volume, moments)
    type(surface), intent(in) :: shape
    real(wp), intent(in) :: from(3), to(3)
    real(wp), intent(out) :: volume, moments(6)
    real(wp) :: above_floor(6), above_ceiling(6)

    above_floor = clipped_moments(from(1:2), to(1:2), shape%level - from(3), shape%slope)
    above_ceiling = clipped_moments(from(1:2), to(1:2), shape%level - to(3), shape%slope)
    moments = above_floor - above_ceiling
    volume = (shape%level - from(3))*above_floor(1) - (shape%level - to(3))*above_ceiling(1) &
             + sum(shape%slope*moments(2:3))
  end subroutine cut_box

  !> The integrals of 1, x, y, x^2, y^2 and x y over the part of a rectangle where height + slope.(x, y) > 0.
  pure function clipped_moments(from, to, height, slope) result(moments)
    real(wp), intent(in) :: from(2), to(2), height, slope(2)
    real(wp) :: moments(6), xs(5), ys(5), heights(5), x(7), y(7), middle(2), part, twice_area
    integer :: corner, n, count

    xs = [from(1), to(1), to(1), from(1), from(1)]
    ys = [from(2), from(2), to(2), to(2), from(2)]
    heights = height + slope(1)*xs + slope(2)*ys
    moments = 0
    if (all(heights <= 0)) return
    if (all(heights > 0)) then
      middle = (from + to)/2
      moments = product(to - from)*[1.0_wp, middle, middle**2 + (to - from)**2/12, product(middle)]
      return
    end if
    count = 0
    do corner = 1, 4
      if (heights(corner) > 0) then
        count = count + 1
        x(count) = xs(corner)
        y(count) = ys(corner)
      end if
      if (heights(corner) > 0 .eqv. heights(corner + 1) > 0) cycle
      part = heights(corner)/(heights(corner) - heights(corner + 1))
      count = count + 1
      x(count) = xs(corner) + part*(xs(corner + 1) - xs(corner))
      y(count) = ys(corner) + part*(ys(corner + 1) - ys(corner))
    end do
    ! Triangles from the first vertex keep their precision however small the polygon is.
    do n = 2, count - 1
      twice_area = (x(n) - x(1))*(y(n + 1) - y(1)) - (x(n + 1) - x(1))*(y(n) - y(1))
      middle = [x(1) + x(n) + x(n + 1), y(1) + y(n) + y(n + 1)]
      moments = moments + twice_area*[12.0_wp, 4*middle, middle(1)**2 + x(1)**2 + x(n)**2 + x(n + 1)**2, &
                                      middle(2)**2 + y(1)**2 + y(n)**2 + y(n + 1)**2, &
                                      product(middle) + x(1)*y(1) + x(n)*y(n) + x(n + 1)*y(n + 1)]
    end do
    moments = moments*(1/24.0_wp)
  end function clipped_moments

end module cut_cells
