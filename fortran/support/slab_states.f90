!> The mean states of the slabs that cells next to the interface give in a sweep. See `slabs`.
module slab_states
  use blocks, only: batch
  use kinds, only: least, wp
  use layer_profile, only: decay_row, edge_of, face_integral, face_volume, gradient_row, interface_row, per_volume, &
                           weight_row
  use mixture, only: density_row, heat, phase, spare_carrier
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: donors, make_donors, find_states

  !> The profile's mean over a thinner slab would show round-off.
  real(wp), parameter :: thinnest = 1.0e-3_wp

  !> Cells that give, gathered so that their arithmetic vectorises. A side is the lower or the upper face.
  type :: donors
    integer :: count
    !> The phase's part of the cell, its mass, 1 where it is the smaller phase, and its density over that of its state.
    real(wp), dimension(batch) :: share, mass, smaller, filling
    !> The depth of its centre, the normal along the axis, and the sides of its plane, from that axis on.
    real(wp) :: level(batch), normal(batch), sides(batch, 3)
    !> By side: the slab's width, the phase's volume in it, and the phase's part of the neighbour.
    real(wp), dimension(batch, 2) :: widths, volumes, beside
    !> By scalar: the cell's mean, and the least and the greatest value around, less that mean.
    real(wp), allocatable, dimension(:, :) :: values, lowest, highest
    !> By side and scalar, less the cell's mean: the neighbour's, and the slab's.
    real(wp), allocatable, dimension(:, :, :) :: rises, offsets
    !> By row of a layer, and scalar.
    real(wp), allocatable :: layers(:, :, :)
  end type donors

  !> The faces across the axis, from the shallowest on: the far one of a neighbour, the cell's, and that of its slab,
  !> and then the same in reverse. The boxes are the neighbour, the slab and the cell, and then the other two.
  integer, parameter :: box_faces(2, 5) = reshape([1, 2, 2, 3, 2, 5, 4, 5, 5, 6], [2, 5]), own_box = 3
  type :: row_of_boxes
    real(wp) :: levels(batch, 6), scales(batch, 5)
  end type row_of_boxes

contains

  pure subroutine make_donors(scalars, cell)
    integer, intent(in) :: scalars
    type(donors), intent(out) :: cell

    allocate (cell%values(batch, scalars), cell%lowest(batch, scalars), cell%highest(batch, scalars))
    allocate (cell%rises(batch, 2, scalars), cell%offsets(batch, 2, scalars), &
              cell%layers(batch, interface_row, scalars))
  end subroutine make_donors

  !> Finds the `offsets` and the `filling`. What stays behind keeps within the bounds too.
  pure subroutine find_states(cell, matter)
    type(donors), intent(inout) :: cell
    type(phase), intent(in) :: matter
    type(row_of_boxes) :: boxes
    real(wp), dimension(batch) :: given, room, density, capacity, enriched
    real(wp) :: state(batch, matter%scalars)
    integer :: side, scalar

    associate (n => cell%count)
      ! The smaller phase of a cell gives in proportion to what it holds, and so can leave altogether. The larger one
      ! has the volume that the earlier sweeps dilated, but not its mass, and gives no more than it has.
      call density_row(matter, cell%values, 0, density(:n))
      room(:n) = max(cell%mass(:n), 0.0_wp)/density(:n)
      cell%filling(:n) = room(:n)/if_positive(cell%smaller(:n), cell%share(:n), &
                                              max(cell%volumes(:n, 1) + cell%volumes(:n, 2), room(:n), least))
      do side = 1, 2
        cell%beside(:n, side) = min(cell%beside(:n, side)/cell%share(:n), 1.0_wp)
      end do
      call bound_boxes(cell, boxes)
      capacity = 1
      do scalar = 1, matter%scalars
        call find_offsets(cell, boxes, scalar)
        capacity(:n) = capacity(:n) + matter%extra_heat_capacity(scalar)*cell%values(:n, scalar)
      end do
      given = 0
      do side = 1, 2
        ! The heaviest state that the slab can come to, and the greatest heat capacity.
        state(:n, heat) = cell%values(:n, heat) + min(cell%offsets(:n, side, heat), 0.0_wp)
        enriched(:n) = capacity(:n)
        do scalar = 2, matter%scalars
          associate (offset => cell%offsets(:n, side, scalar))
            state(:n, scalar) = cell%values(:n, scalar) &
                                + if_positive(-offset*matter%extra_moles(scalar), offset, 0.0_wp)
            enriched(:n) = enriched(:n) + max(matter%extra_heat_capacity(scalar)*offset, 0.0_wp)
          end associate
        end do
        call density_row(matter, state, 0, density(:n))
        given(:n) = given(:n) + cell%volumes(:n, side)*density(:n)*enriched(:n)
      end do
      given(:n) = given(:n)*cell%filling(:n)/capacity(:n) &
                  *(1 + matter%heat_capacity_growth*(cell%highest(:n, heat) - cell%lowest(:n, heat)))
      room(:n) = max(cell%mass(:n) - given(:n), 0.0_wp)/max(given(:n), least)
      do scalar = 1, matter%scalars
        do side = 1, 2
          cell%offsets(:n, side, scalar) = min(max(cell%offsets(:n, side, scalar), &
                                                   -room(:n)*cell%highest(:n, scalar)), &
                                               -room(:n)*cell%lowest(:n, scalar))
        end do
      end do
      do side = 1, merge(2, 0, matter%sense > 0 .and. matter%components > 1)
        given(:n) = spare_carrier(sum(cell%values(:n, 2:matter%components + 1), dim=2), &
                                  sum(cell%offsets(:n, side, 2:matter%components + 1), dim=2), room(:n))
        do scalar = 2, matter%components + 1
          cell%offsets(:n, side, scalar) = given(:n)*cell%offsets(:n, side, scalar)
        end do
      end do
    end associate
  end subroutine find_states

  pure subroutine bound_boxes(cell, boxes)
    type(donors), intent(in) :: cell
    type(row_of_boxes), intent(out) :: boxes
    real(wp) :: volumes(batch, 6), shallow, deep
    integer :: i, face, box

    do i = 1, cell%count
      shallow = min(max(if_positive(cell%normal(i), cell%widths(i, 1), cell%widths(i, 2)), thinnest), 1.0_wp)
      deep = min(max(if_positive(cell%normal(i), cell%widths(i, 2), cell%widths(i, 1)), thinnest), 1.0_wp)
      boxes%levels(i, :) = cell%level(i) &
                           + cell%sides(i, 1)*[-1.5_wp, -0.5_wp, shallow - 0.5_wp, 0.5_wp - deep, 0.5_wp, 1.5_wp]
    end do
    associate (n => cell%count)
      do face = 1, 6
        volumes(:n, face) = face_volume(boxes%levels(:n, face), cell%sides(:n, 2), cell%sides(:n, 3))
      end do
      do box = 1, 5
        boxes%scales(:n, box) = per_volume(volumes(:n, box_faces(2, box)) - volumes(:n, box_faces(1, box)))
      end do
    end associate
  end subroutine bound_boxes

  !> The slabs' `offsets` of one scalar. The profile gives its exact part, and the rest takes QUICKEST (Leonard 1979).
  pure subroutine find_offsets(cell, boxes, scalar)
    type(donors), intent(inout) :: cell
    type(row_of_boxes), intent(in) :: boxes
    integer, intent(in) :: scalar
    real(wp), dimension(batch) :: gradient, decay, edge, extent
    real(wp) :: integrals(batch, 6), residuals(batch, 2), exact(batch, 2), fitted, per_weight, on_interface, part
    integer :: i, face, way

    !GCC$ ivdep
    do i = 1, cell%count
      fitted = cell%layers(i, weight_row, scalar)
      per_weight = if_positive(fitted, 1/max(fitted, least), 0.0_wp)
      ! The normal is shorter than the side where it fades, and where the side has its least length.
      gradient(i) = cell%layers(i, gradient_row, scalar)*per_weight*abs(cell%normal(i))/cell%sides(i, 1)
      decay(i) = cell%layers(i, decay_row, scalar)*per_weight
      edge(i) = edge_of(decay(i))
      on_interface = if_positive(fitted, cell%layers(i, interface_row, scalar) - cell%values(i, scalar), 0.0_wp)
      cell%lowest(i, scalar) = min(cell%rises(i, 1, scalar), cell%rises(i, 2, scalar), on_interface, 0.0_wp)
      cell%highest(i, scalar) = max(cell%rises(i, 1, scalar), cell%rises(i, 2, scalar), on_interface, 0.0_wp)
      ! How far along the axis the phase fills the cell.
      extent(i) = (cell%level(i) + (cell%sides(i, 1) + cell%sides(i, 2) + cell%sides(i, 3))/2)/cell%sides(i, 1)
      extent(i) = if_positive(fitted, min(max(extent(i), 0.0_wp), 1.0_wp), 1.0_wp)
    end do
    do face = 1, 6
      do i = 1, cell%count
        integrals(i, face) = face_integral(boxes%levels(i, face), cell%sides(i, 2), cell%sides(i, 3), decay(i), edge(i))
      end do
    end do
    do i = 1, cell%count
      residuals(i, 1) = cell%rises(i, 1, scalar) - if_positive(cell%normal(i), rise(1), rise(5))
      residuals(i, 2) = cell%rises(i, 2, scalar) - if_positive(cell%normal(i), rise(5), rise(1))
      exact(i, 1) = if_positive(cell%normal(i), rise(2), rise(4))
      exact(i, 2) = if_positive(cell%normal(i), rise(4), rise(2))
    end do
    do way = 1, 2
      !GCC$ ivdep
      do i = 1, cell%count
        part = min(cell%volumes(i, way)/cell%share(i), 1.0_wp)
        cell%offsets(i, way, scalar) = if_positive(min(cell%volumes(i, way), cell%widths(i, way)), &
                                                   exact(i, way), 0.0_wp) &
                                       + extent(i)*quickest(part, residuals(i, way)*cell%beside(i, way), &
                                                            residuals(i, 3 - way)*cell%beside(i, 3 - way))
        cell%offsets(i, way, scalar) = min(max(cell%offsets(i, way, scalar), cell%lowest(i, scalar)), &
                                           cell%highest(i, scalar))
      end do
    end do

  contains

    !> The profile's mean over a box, less that over the cell.
    pure real(wp) function rise(box)
      integer, value, intent(in) :: box

      rise = gradient(i)*(mean(box) - mean(own_box))
    end function rise

    pure real(wp) function mean(box)
      integer, value, intent(in) :: box

      mean = (integrals(i, box_faces(2, box)) - integrals(i, box_faces(1, box)))*boxes%scales(i, box)
    end function mean

  end subroutine find_offsets

  !> The mean, less the cell's, of the `part` that leaves towards the neighbour that lies `ahead` of the cell's value.
  pure real(wp) function quickest(part, ahead, behind)
    real(wp), value, intent(in) :: part, ahead, behind

    quickest = (1 - part)*(1/6.0_wp)*((2 - part)*ahead - (1 + part)*behind)
  end function quickest

end module slab_states
