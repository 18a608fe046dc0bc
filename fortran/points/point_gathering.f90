!> The values of fields at points. See `point_weights` for the `places`.
!>
!> Only the block's own cells count, so a point's sum is that over its images on all ranks.
module point_gathering
  use blocks, only: batch, chunk, lanes, row_start
  use kinds, only: wp
  use point_weights, only: gas_share, most_cells, read_ahead, weigh_cells, weigh_faces, weighted, width
  implicit none (type, external)
  private
  public :: sort_places, gather_cells, gather_faces, measure_overlaps

contains

  !> The `order` by rows of cells, in which the fields stay in the cache, and the `sorted` places. The points of one row
  !> keep their order. `ends(k)` counts those up to the plane k.
  subroutine sort_places(cells, places, order, sorted, ends)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: places(:, :)
    integer, contiguous, intent(out) :: order(:), ends(0:)
    real(wp), contiguous, intent(out) :: sorted(:, :)
    integer, allocatable :: rows(:), counts(:)
    integer :: n, row

    allocate (rows(size(order)), counts(0:cells(2)*cells(3)), source=0)
    do n = 1, size(order)
      rows(n) = min(max(ceiling(places(n, 2)), 1), cells(2)) &
                + cells(2)*(min(max(ceiling(places(n, 3)), 1), cells(3)) - 1)
      counts(rows(n)) = counts(rows(n)) + 1
    end do
    do row = 1, ubound(counts, 1)
      counts(row) = counts(row) + counts(row - 1)
    end do
    ends = counts(::cells(2))
    do n = 1, size(order)
      counts(rows(n) - 1) = counts(rows(n) - 1) + 1
      order(counts(rows(n) - 1)) = n
    end do
    do n = 1, width
      sorted(:, n) = places(order, n)
    end do
  end subroutine sort_places

  !> The sums of the first `fields` over the gas under each kernel. The last column of `sums` gets that of the weights.
  subroutine gather_cells(cells, places, order, fraction, fields, sums)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: places(:, :), fraction(:), fields(:, :)
    integer, contiguous, intent(in) :: order(:)
    real(wp), contiguous, intent(out) :: sums(:, :)
    real(wp) :: along(0:most_cells(places), 3), total(0:lanes - 1), weight
    real(wp), allocatable :: weights(:, :)
    integer, allocatable :: elements(:)
    integer :: first(3), last(3), n, axis, i, j, k, lane, m, column, count

    !$omp parallel private(along, total, weight, weights, elements, first, last, m, count)
    allocate (elements(product(min(size(along, 1), cells))))
    allocate (weights(0:lanes - 1, size(elements)))
    !$omp do schedule(static, chunk)
    do n = 1, size(order)
      if (modulo(n, batch) == 1) then
        call read_ahead(cells, places, n, size(along, 1)/2, fraction)
        do column = 1, size(sums, 2) - 1
          call read_ahead(cells, places, n, size(along, 1)/2, fields(:, column))
        end do
      end if
      do axis = 1, 3
        call weigh_cells(places(n, axis), places(n, width), 1, cells(axis), first(axis), last(axis), along(:, axis))
      end do
      count = 0
      total = 0
      do i = 0, last(1) - first(1), lanes
        do k = first(3), last(3)
          do j = first(2), last(2)
            m = row_start(cells, j, k) + first(1) + i
            weight = along(j - first(2), 2)*along(k - first(3), 3)
            count = count + 1
            elements(count) = m
            !$omp simd
            do lane = 0, lanes - 1
              weights(lane, count) = weight*weighted(along(i + lane, 1), gas_share(fraction(m + lane)))
              total(lane) = total(lane) + weights(lane, count)
            end do
          end do
        end do
      end do
      sums(order(n), size(sums, 2)) = sum(total)
      do column = 1, size(sums, 2) - 1
        total = 0
        do i = 1, count
          !$omp simd
          do lane = 0, lanes - 1
            total(lane) = total(lane) + weighted(weights(lane, i), fields(elements(i) + lane, column))
          end do
        end do
        sums(order(n), column) = sum(total)
      end do
    end do
    !$omp end parallel
  end subroutine gather_cells

  !> Each component of the `velocity` under each kernel. `shares` are those of `weigh_faces`, by axis.
  subroutine gather_faces(cells, places, order, shares, velocity, sums)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: places(:, :), velocity(:, :)
    integer, contiguous, intent(in) :: order(:)
    real(wp), intent(in) :: shares(2, 3)
    real(wp), contiguous, intent(out) :: sums(:, :)
    real(wp) :: along(0:most_cells(places), 3, 2), total(0:lanes - 1), weight
    integer :: first(3, 2), last(3, 2), kind(3), n, axis, i, j, k, lane, m

    !$omp parallel do private(along, total, weight, first, last, kind, m) schedule(static, chunk)
    do n = 1, size(order)
      do axis = 1, 3
        if (modulo(n, batch) == 1) call read_ahead(cells, places, n, size(along, 1)/2, velocity(:, axis))
        call weigh_cells(places(n, axis), places(n, width), 1, cells(axis), first(axis, 1), last(axis, 1), &
                         along(:, axis, 1))
        call weigh_faces(places(n, axis), places(n, width), cells(axis), shares(:, axis), first(axis, 2), &
                         last(axis, 2), along(:, axis, 2))
      end do
      do axis = 1, 3
        kind = merge(2, 1, [1, 2, 3] == axis)
        total = 0
        do i = 0, last(1, kind(1)) - first(1, kind(1)), lanes
          do k = first(3, kind(3)), last(3, kind(3))
            do j = first(2, kind(2)), last(2, kind(2))
              m = row_start(cells, j, k) + first(1, kind(1)) + i
              weight = along(j - first(2, kind(2)), 2, kind(2))*along(k - first(3, kind(3)), 3, kind(3))
              !$omp simd
              do lane = 0, lanes - 1
                total(lane) = total(lane) + weight*weighted(along(i + lane, 1, kind(1)), velocity(m + lane, axis))
              end do
            end do
          end do
        end do
        sums(order(n), axis) = sum(total)
      end do
    end do
  end subroutine gather_faces

  !> The sum of the squares of each kernel's weights, in a grid without sides: what a point sees of its own source.
  subroutine measure_overlaps(places, overlaps)
    real(wp), contiguous, intent(in) :: places(:, :)
    real(wp), contiguous, intent(out) :: overlaps(:)
    real(wp) :: along(0:most_cells(places))
    integer :: first, last, n, axis

    !$omp parallel do private(along, first, last) schedule(static, chunk)
    do n = 1, size(overlaps)
      overlaps(n) = 1
      do axis = 1, 3
        call weigh_cells(places(n, axis), places(n, width), -huge(n), huge(n), first, last, along)
        overlaps(n) = overlaps(n)*sum(along(:last - first)**2)
      end do
    end do
  end subroutine measure_overlaps

end module point_gathering
