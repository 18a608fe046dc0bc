!> The sources of points in the cells, with the weights of `point_gathering`.
!>
!> Each plane takes the sorted points that reach it in their order, so threads share no cell and change no sum.
module point_spreading
  use blocks, only: batch, lanes, row_start, strides
  use enthalpy_laws, only: enthalpy_row, reach_enthalpy
  use kinds, only: wp
  use mixture, only: heat, phase, phase_of
  use omp_lib, only: omp_get_num_threads, omp_get_thread_num
  use point_weights, only: gas_share, most_cells, reaching_planes, read_ahead, weigh_cells, weigh_faces, weighted, width
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: spread_cells, feed_gas, push_faces

contains

  !> Sets the `fields` to the spread `values`, which are [column, sorted point]. Only what the kernels reach is set.
  subroutine spread_cells(cells, places, ends, fraction, values, fields)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: places(:, :), fraction(:), values(:, :)
    integer, contiguous, intent(in) :: ends(:)
    real(wp), contiguous, intent(inout) :: fields(:, :)
    real(wp), allocatable :: plane(:, :, :)
    integer :: spans(2, cells(2)), most, j, k, row, column

    most = most_cells(places)
    !$omp parallel private(plane, spans, row)
    allocate (plane(cells(1) + lanes, size(values, 1), cells(2)), source=0.0_wp)
    !$omp do schedule(dynamic)
    do k = 1, cells(3)
      call sum_plane(cells, k, places, reaching_planes(ends, most, k, k), most, values, plane, spans)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        associate (first => spans(1, j), last => spans(2, j))
          do column = 1, size(values, 1)
            fields(row + first:row + last, column) = plane(first:last, column, j) &
                                                     *gas_share(fraction(row + first:row + last))
          end do
          plane(first:last, :, j) = 0
        end associate
      end do
    end do
    !$omp end parallel
  end subroutine spread_cells

  !> Gives the gas the spread `values`: an enthalpy by its `laws`, and a mass of each vapour. Its other scalars stay.
  subroutine feed_gas(cells, places, ends, fraction, values, laws, fields)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: places(:, :), fraction(:), values(:, :), laws(:)
    integer, contiguous, intent(in) :: ends(:)
    real(wp), contiguous, intent(inout) :: fields(:, :)
    type(phase) :: gas
    real(wp), allocatable :: plane(:, :, :)
    integer :: spans(2, cells(2)), most, j, k

    gas = phase_of(laws)
    most = most_cells(places)
    !$omp parallel private(plane, spans)
    allocate (plane(cells(1) + lanes, size(values, 1), cells(2)), source=0.0_wp)
    !$omp do schedule(dynamic)
    do k = 1, cells(3)
      call sum_plane(cells, k, places, reaching_planes(ends, most, k, k), most, values, plane, spans)
      do j = 1, cells(2)
        if (spans(2, j) < spans(1, j)) cycle
        call feed_row(gas, row_start(cells, j, k), spans(:, j), plane(:, :, j), fraction, fields)
        plane(spans(1, j):spans(2, j), :, j) = 0
      end do
    end do
    !$omp end parallel
  end subroutine feed_gas

  !> The `span` of the row that follows the element `start`. Cells without a source keep their values to the last bit.
  pure subroutine feed_row(gas, start, span, sources, fraction, fields)
    type(phase), intent(in) :: gas
    integer, intent(in) :: start, span(2)
    real(wp), contiguous, intent(in) :: sources(:, :), fraction(:)
    real(wp), contiguous, intent(inout) :: fields(:, :)
    real(wp) :: states(span(1):span(2), gas%mass), work(span(1):span(2), 3)
    real(wp), dimension(span(1):span(2)) :: shares, gained, fed, wanted
    integer :: column

    associate (first => span(1), last => span(2))
      states = fields(start + first:start + last, :gas%mass)
      shares = gas_share(fraction(start + first:start + last))
      gained = 0
      fed = shares*abs(sources(first:last, heat))
      do column = heat + 1, size(sources, 2)
        gained = gained + shares*sources(first:last, column)
        fed = fed + shares*abs(sources(first:last, column))
      end do
      states(:, gas%mass) = states(:, gas%mass) + gained
      work(:, 1) = if_positive(fed, 1/states(:, gas%mass), 0.0_wp)
      shares = shares*work(:, 1)
      gained = gained*work(:, 1)
      if (gas%heated) call enthalpy_row(gas, states, 0, wanted)
      do column = heat + 1, size(sources, 2)
        states(:, column) = states(:, column) + (shares*sources(first:last, column) - gained*states(:, column))
      end do
      if (gas%heated) then
        wanted = wanted + (shares*sources(first:last, heat) - gained*wanted)
        call reach_enthalpy(gas, 0, wanted, .true., work, states)
        states(:, heat) = if_positive(fed, states(:, heat), fields(start + first:start + last, heat))
      end if
      fields(start + first:start + last, :gas%mass) = states
    end associate
  end subroutine feed_row

  !> Adds the `points`' values to the `plane` k, and finds the `spans` of its rows that they reach.
  pure subroutine sum_plane(cells, k, places, points, most, values, plane, spans)
    integer, intent(in) :: cells(3), k, points(2), most
    real(wp), contiguous, intent(in) :: places(:, :), values(:, :)
    real(wp), contiguous, intent(inout) :: plane(:, :, :)
    integer, intent(out) :: spans(2, cells(2))
    real(wp) :: along(0:most, 3), weight
    integer :: first(3), last(3), n, axis, i, j, lane, column

    spans(1, :) = cells(1) + 1
    spans(2, :) = 0
    do n = points(1), points(2)
      if (abs(places(n, 3) - (k - 0.5_wp)) > places(n, width) + 1) cycle
      call weigh_cells(places(n, 3), places(n, width), k, k, first(3), last(3), along(:, 3))
      if (last(3) < first(3)) cycle
      do axis = 1, 2
        call weigh_cells(places(n, axis), places(n, width), 1, cells(axis), first(axis), last(axis), along(:, axis))
      end do
      if (last(1) < first(1)) cycle
      do j = first(2), last(2)
        spans(:, j) = [min(spans(1, j), first(1)), max(spans(2, j), last(1))]
        do column = 1, size(values, 1)
          weight = along(j - first(2), 2)*along(0, 3)*values(column, n)
          do i = 0, last(1) - first(1), lanes
            !$omp simd
            do lane = i, i + lanes - 1
              plane(first(1) + lane, column, j) = plane(first(1) + lane, column, j) + weight*along(lane, 1)
            end do
          end do
        end do
      end do
    end do
  end subroutine sum_plane

  !> Adds the spread `impulses`, which are [axis, sorted point], to the momentum of the faces. A cell has the `mass` of
  !> its gas, and its `fraction` of the `liquid_density`. Each thread takes a slab of planes.
  subroutine push_faces(cells, places, ends, shares, impulses, mass, fraction, liquid_density, velocity)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: places(:, :), impulses(:, :), mass(:), fraction(:)
    integer, contiguous, intent(in) :: ends(:)
    real(wp), intent(in) :: shares(2, 3), liquid_density
    real(wp), contiguous, intent(inout) :: velocity(:, :)
    real(wp) :: along(0:most_cells(places), 3, 2), weight, inertia
    integer :: first(3, 2), last(3, 2), kind(3), step(3), slab(2), points(2), n, axis, i, j, k, lane, m

    step = strides(cells)
    !$omp parallel private(along, weight, inertia, first, last, kind, slab, points, m)
    slab = ((cells(3) + 1)*(omp_get_thread_num() + [0, 1]))/omp_get_num_threads() - [0, 1]
    points = reaching_planes(ends, size(along, 1), slab(1), slab(2))
    do n = points(1), points(2)
      if (modulo(n, batch) == 1) then
        call read_ahead(cells, places, n, size(along, 1)/2, mass)
        call read_ahead(cells, places, n, size(along, 1)/2, fraction)
      end if
      do axis = 1, 3
        if (modulo(n, batch) == 1) call read_ahead(cells, places, n, size(along, 1)/2, velocity(:, axis))
        call weigh_cells(places(n, axis), places(n, width), 1, cells(axis), first(axis, 1), last(axis, 1), &
                         along(:, axis, 1))
        call weigh_faces(places(n, axis), places(n, width), cells(axis), shares(:, axis), first(axis, 2), &
                         last(axis, 2), along(:, axis, 2))
      end do
      do axis = 1, 3
        kind = merge(2, 1, [1, 2, 3] == axis)
        do i = 0, last(1, kind(1)) - first(1, kind(1)), lanes
          do k = max(first(3, kind(3)), slab(1)), min(last(3, kind(3)), slab(2))
            do j = first(2, kind(2)), last(2, kind(2))
              weight = 2*impulses(axis, n)*along(j - first(2, kind(2)), 2, kind(2)) &
                       *along(k - first(3, kind(3)), 3, kind(3))
              m = row_start(cells, j, k) + first(1, kind(1)) + i
              !$omp simd private(inertia)
              do lane = 0, lanes - 1
                inertia = mass(m + lane) + mass(m + lane + step(axis)) &
                          + liquid_density*(fraction(m + lane) + fraction(m + lane + step(axis)))
                velocity(m + lane, axis) = velocity(m + lane, axis) &
                                           + weighted(along(i + lane, 1, kind(1)), weight/inertia)
              end do
            end do
          end do
        end do
      end do
    end do
    !$omp end parallel
  end subroutine push_faces

end module point_spreading
